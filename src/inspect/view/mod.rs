//! What the tool prints: views of a database's files, whether or not it opens.
//!
//! No view stops at damage. Each notes it in [`Problems`], and goes on with what can be read.

mod account;
mod explain;
mod inspection;
mod level;
mod log;
mod object;
mod problems;
mod survey;

pub use account::{Account, FileMap, Use};
pub use explain::{Trace, distance, trace};
pub use inspection::Inspection;
pub use level::{Level, Unreadable};
pub use log::{LogRecord, LogSpace, LogStatus, LogView};
pub use object::{BodyView, Content, Item, layout_name};
pub use problems::Problems;
pub use survey::{FULLNESS_BINS, LevelSurvey, Space, Survey};
