//! Static predecessor search over plain bytes.
