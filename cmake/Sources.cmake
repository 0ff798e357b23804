# Installs the Python package, but for its compiled module.
install(
    DIRECTORY ${PROJECT_SOURCE_DIR}/python/osa/
    DESTINATION ${GR_PYTHON_DIR}/gnuradio/osa
    FILES_MATCHING
    PATTERN *.py
    PATTERN *.toml
    PATTERN *.html
    PATTERN bindings EXCLUDE
    PATTERN __pycache__ EXCLUDE)
install(FILES ${PROJECT_SOURCE_DIR}/examples/train_agent.py
        DESTINATION ${OSA_SHARE_DIR}/gnuradio/examples/osa)
