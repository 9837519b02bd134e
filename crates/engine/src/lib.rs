//! A static model of pytest's fixture resolution.
