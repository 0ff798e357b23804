# Finds the Python that imports GNU Radio, which need not be the first on PATH, and where in the
# install prefix that Python looks for packages.
if(SKBUILD)
    set(PYTHON_EXECUTABLE "${Python_EXECUTABLE}" CACHE FILEPATH "GNU Radio's Python" FORCE)
    set(GR_PYTHON_DIR .)
    set(OSA_SHARE_DIR ${SKBUILD_DATA_DIR}/share)
    return()
endif()
set(OSA_SHARE_DIR ${CMAKE_INSTALL_DATADIR})

if(NOT PYTHON_EXECUTABLE)
    execute_process(
        COMMAND ${PROJECT_SOURCE_DIR}/scripts/find-python
        OUTPUT_VARIABLE found
        OUTPUT_STRIP_TRAILING_WHITESPACE)
    if(NOT found)
        message(FATAL_ERROR "No Python imports gnuradio. Install GNU Radio 3.10, "
                            "or pass -DPYTHON_EXECUTABLE=/path/to/python3.")
    endif()
    set(PYTHON_EXECUTABLE "${found}" CACHE FILEPATH "GNU Radio's Python" FORCE)
endif()

if(NOT GR_PYTHON_DIR)
    execute_process(
        COMMAND ${PYTHON_EXECUTABLE} ${CMAKE_CURRENT_LIST_DIR}/package_dir.py
                ${CMAKE_INSTALL_PREFIX}
        OUTPUT_VARIABLE GR_PYTHON_DIR
        OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
