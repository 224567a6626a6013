"""Being in a shared room: avatars, following, and the exchange of edits."""
