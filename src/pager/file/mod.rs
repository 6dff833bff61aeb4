//! The data file as it is stored and shared. Read the files in this order:
//!
//! | File | Holds |
//! |---|---|
//! | `manifest` | Locations, free runs and the manifest |
//! | `header` | The two copies of the header |
//! | `read_ahead` | Telling the kernel how the map is read |
//! | `data_file` | The open file and its maps |
//! | `locks` | The writer's lock, and pins on checkpoints |
//! | `checkpoint` | One checkpoint, verified as it is read |

pub(super) mod checkpoint;
pub(super) mod data_file;
pub(super) mod header;
pub(super) mod locks;
pub(super) mod manifest;
pub(super) mod read_ahead;
