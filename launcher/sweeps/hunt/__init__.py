"""`--find counterexample`: hunting for faults that break a rule, and shrinking them."""
