"""Users' data files: `table` reads them, `writing` writes them, `options` settles doubts."""
