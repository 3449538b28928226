//! True statements are enclosed, and false ones fail.

mod arithmetic;
mod proofs;
