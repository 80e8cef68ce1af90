# From two collections of news to a phrase table. Run it with `phralign run jobs/gigaword.yaml`.
# The sample is invented news in Gigaword's layout. For the real thing, name its folders of .gz files in `source` and
# `target`, and add a `work-dir` so that a stopped run resumes. On a cluster, put a * in the names of the pairs,
# sentences, phrases and table, as in pairs/part-*.jsonl.gz, so that workers write them. With no parallel text, drop
# `train` and the two uses of its model.
steps:
  - train:
      corpus: sample/town.en-fr.txt
      output: ../out/gigaword/seed
  - pair: # reads both collections, and matches their stories
      source: sample/gigaword/eng
      target: sample/gigaword/fra
      model: ../out/gigaword/seed
      tokenize: true
      days: 3
      output: ../out/gigaword/pairs.jsonl
  - mine:
      documents: ../out/gigaword/pairs.jsonl
      model: ../out/gigaword/seed
      tokenize: true
      sentences: ../out/gigaword/sentences.txt
      save-model: ../out/gigaword/model
      output: ../out/gigaword/phrases.jsonl
  - table:
      corpus: ../out/gigaword/pairs.jsonl
      phrases: ../out/gigaword/phrases.jsonl
      model: ../out/gigaword/model
      output: ../out/gigaword/table
