# Train a model on a small English-French sample, align the sample, build its Moses tables and draw its links.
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
  - view:
      result: ../out/demo/town.links
      corpus: sample/town.en-fr.txt
      output: ../out/demo/town.html
