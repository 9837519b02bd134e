//! `graph`, one file per format.
//!
//! A [`Picture`] says what is drawn, and `style` how it looks. For SVG and HTML, `layout` says
//! where; Graphviz and Mermaid decide that for themselves.

pub(crate) mod dot;
pub(crate) mod html;
mod layered;
mod layout;
pub(crate) mod mermaid;
mod packing;
mod painter;
mod picture;
mod style;
pub(crate) mod svg;

pub(crate) use self::picture::Picture;
