#include "bindings.h"

PYBIND11_MODULE(_native, module) {
    py::module::import("gnuradio.gr");
    gr::osa::bind_air(module);
    gr::osa::bind_messages(module);
    gr::osa::bind_gate(module);
    gr::osa::bind_modem(module);
    gr::osa::bind_radio(module);
    gr::osa::bind_sensing(module);
    gr::osa::bind_streams(module);
}
