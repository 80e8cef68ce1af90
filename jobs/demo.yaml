# Train a model on a small English-French sample, align the sample and build its Moses tables.
# Run it with `phralign run jobs/demo.yaml`. Paths are relative to this file.
steps:
  - train:
      corpus: sample/town.en-fr.txt
      output: ../out/demo/model
  - align:
      corpus: sample/town.en-fr.txt
      model: ../out/demo/model
      output: ../out/demo/town.links
  - table:
      corpus: sample/town.en-fr.txt
      links: ../out/demo/town.links
      output: ../out/demo/table
