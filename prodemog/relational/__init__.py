"""Making one schedule from another: links, completion and graduation."""
