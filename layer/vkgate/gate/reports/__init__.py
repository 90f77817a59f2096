"""One module a format. Each shows a Verdict, and keeps the user's text from being taken as markup."""
