//! Parsers, checkers, the four translations and code generation.
