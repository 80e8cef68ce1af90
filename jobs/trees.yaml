# Align two small English-German treebanks with each syntax-aware method. The sentences are made up from a few patterns.
# Run it with `phralign run jobs/trees.yaml`. Paths are relative to this file.
steps:
  - phrases:
      aligner: entropy
      corpus: [sample/garden.en.conllu, sample/garden.de.conllu]
      dictionary: sample/garden.en-de.tsv
      max-length: 4
      output: ../out/trees/entropy.jsonl
  - train:
      aligner: dependency
      corpus: [sample/garden.en.conllu, sample/garden.de.conllu]
      output: ../out/trees/model
  - phrases:
      aligner: dependency
      corpus: [sample/garden.en.conllu, sample/garden.de.conllu]
      model: ../out/trees/model
      output: ../out/trees/dependency.jsonl
  - phrases:
      aligner: constituent-filter
      corpus: [sample/garden.en.mrg, sample/garden.de.xml]
      format: treealigner
      output: ../out/trees/constituent-filter.xml
  - phrases:
      aligner: constituent
      corpus: [sample/garden.en.mrg, sample/garden.de.xml]
      output: ../out/trees/constituent.jsonl
