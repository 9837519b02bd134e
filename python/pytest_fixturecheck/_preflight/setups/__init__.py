"""Setting one carrier up without its body: to probe it, or in the user's run to confirm a fault."""
