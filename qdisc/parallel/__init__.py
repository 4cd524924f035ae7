"""Running blocks of work on threads or on a cluster."""
