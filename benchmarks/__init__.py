"""Speed and memory targets, each as a ratio taken in one run."""
