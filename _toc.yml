format: jb-book
root: book/index
parts:
  - caption: Before you start
    chapters:
      - file: book/primer
  - caption: The paper
    chapters:
      - file: book/01-rank-and-mass
      - file: book/02-collision-kernel
      - file: book/03-switching-mixture
      - file: book/04-pilot-tracking
      - file: book/05-ggn-regularity
      - file: book/06-numerical-study
  - caption: Beyond the paper
    chapters:
      - file: book/07-real-codes
  - caption: Manual
    chapters:
      - file: book/manual/notation
      - file: book/manual/codes
      - file: book/manual/decoder
      - file: book/manual/api
      - file: book/manual/performance
      - file: book/manual/contributing
