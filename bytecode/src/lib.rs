//! Types, the instruction set, the verifier and the file format.
