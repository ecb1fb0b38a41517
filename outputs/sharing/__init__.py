"""What a sweep over `charging.sharing` says: each rule beside `offline`."""
