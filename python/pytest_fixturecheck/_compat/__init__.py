"""Every use of a private pytest API, and every version test."""
