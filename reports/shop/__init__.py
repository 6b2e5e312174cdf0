"""The plan as a shop needs it: a timeline, each order's finish, and the tools to move at every setup."""
