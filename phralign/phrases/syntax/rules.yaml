# How the entropy aligner treats trees: Table 1 of its paper. Copy this file, change it and give it with --rules.
# Each sentence follows the first entry that fits it. One that no entry fits starts from its words, with no rules.
#
#   side                 fits only the source, or only the target
#   scripts              fits only sentences that hold a letter of one of these Unicode scripts
#   start                chunks or words: what merging starts from
#   chunk-relations      in a dependency tree, a chunk is a word with its adjacent dependents of these relations;
#                        in a constituent tree it is a phrase that holds only words
#   join-previous        a word with one of these tags is merged with the preceding one beforehand
#   join-next            ... or with the following one
#   keep-base-phrases    true forbids a merge that takes part of a chunk across the chunk's edge
#   prefer-constituents  0 to 9: in a tie, a merge that makes a constituent wins, and the higher number wins a conflict

- name: Japanese
  scripts: [hiragana, katakana]
  start: chunks
  chunk-relations: [case, mark, aux, cop, fixed]
  join-previous: [CCONJ, SCONJ, PUNCT]
  prefer-constituents: 2

- name: English, and any other language
  start: words
  chunk-relations: [det, fixed, flat, goeswith]
  join-next: [CCONJ, SCONJ, ADP, PUNCT, CC, IN, TO, ',', ':', '``', -LRB-, KON, KOUS, APPR, APPRART, '$,']
  keep-base-phrases: true
  prefer-constituents: 1
