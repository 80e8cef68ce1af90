# From two folders of translated documents to a translation memory, and a page on which to check it.
# Run it with `phralign run jobs/translation-memory.yaml`. Paths are relative to this file.
steps:
  - sentences:
      documents: [sample/museum/en, sample/museum/fr]
      languages: en,fr
      output: ../out/translation-memory/museum.tmx
      unmatched: ../out/translation-memory/unmatched.tsv
  - sentences:
      documents: [sample/museum/en, sample/museum/fr]
      output: ../out/translation-memory/museum.jsonl
  - view:
      result: ../out/translation-memory/museum.jsonl
      output: ../out/translation-memory/museum.html
