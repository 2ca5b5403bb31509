"""Gets runs computed: in this process, or by Ray actors."""
