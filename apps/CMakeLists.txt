# pip writes its own launcher.
if(NOT SKBUILD)
    configure_file(osa.in osa @ONLY)
    install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/osa DESTINATION ${CMAKE_INSTALL_BINDIR})
endif()
