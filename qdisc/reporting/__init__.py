"""What `qdisc report` finds out about a result, and its page, figures and terminal summary."""
