"""What the kernels are built from: the compiler's settings, vectors and exponentials."""
