"""Work on many solves. Each study returns data and prints nothing."""
