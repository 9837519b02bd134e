"""Many pytest runs from one program, each in a process of its own."""
