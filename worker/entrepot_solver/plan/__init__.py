"""Step 2: a solution as arrays, and as the plan that the audit and the caller read."""
