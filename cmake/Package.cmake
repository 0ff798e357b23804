# `cpack` makes a .deb from a build whose install prefix is /usr.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-osa developers")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Opportunistic spectrum access for GNU Radio")
set(CPACK_PACKAGE_DESCRIPTION
    "Blocks that sense a band, learn its traffic and schedule a secondary link into the gaps,
on USRP, on HackRF or in simulation.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio (>= 3.10), python3-click, python3-jsonschema, python3-matplotlib, python3-rich, \
python3-scipy, python3-tomli-w, python3 (>= 3.11) | python3-tomli, python3-zmq")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS uhd-soapysdr)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS
    "python3-distributed, soapysdr-module-hackrf, soapysdr-module-rtlsdr, uhd-host")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/debian/postinst
                                       ${CMAKE_CURRENT_LIST_DIR}/debian/prerm)
include(CPack)
