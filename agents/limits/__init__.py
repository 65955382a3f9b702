"""How agents keep the limits on costs, on the team and on groups, and spend what those allow."""
