"""What keeps vehicles with no manager from blocking each other for good, and how they report it when they do."""
