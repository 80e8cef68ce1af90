# Find a phrase's translation in sentences that share little else, by the default aligner and by the paper's classifier.
# Run it with `phralign run jobs/comparable-sentences.yaml`. Paths are relative to this file.
steps:
  - train:
      corpus: sample/town.en-fr.txt
      aligner: classifier
      output: ../out/comparable-sentences/model
  - spot:
      queries: sample/town.queries.jsonl
      model: ../out/comparable-sentences/model
      output: ../out/comparable-sentences/spot.jsonl
  - eval:
      kind: spot
      gold: sample/town.answers.txt
      output: ../out/comparable-sentences/spot.jsonl
  - spot:
      queries: sample/town.queries.jsonl
      model: ../out/comparable-sentences/model
      aligner: classifier
      output: ../out/comparable-sentences/classifier.jsonl
  - eval:
      kind: spot
      gold: sample/town.answers.txt
      output: ../out/comparable-sentences/classifier.jsonl
