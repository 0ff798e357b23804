install(DIRECTORY ./ DESTINATION ${OSA_SHARE_DIR}/gnuradio/examples/osa FILES_MATCHING PATTERN *.grc)
