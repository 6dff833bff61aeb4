//! File I/O.
