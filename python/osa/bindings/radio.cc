#include "bindings.h"
#include "radio/burst_source.h"

namespace gr::osa {

void bind_radio(py::module& module) {
    sync_block_class<burst_source>(module, "burst_source")
        .def(py::init(&burst_source::make))
        .def(
            "offer",
            [](burst_source& self,
               long slot,
               pmt::pmt_t samples,
               pmt::pmt_t tags,
               double deadline,
               double overrun_at,
               int lead_samples,
               double shift) {
                self.offer(slot, samples, {tags, deadline, overrun_at, lead_samples, shift});
            },
            py::arg("slot"),
            py::arg("samples"),
            py::arg("tags"),
            py::arg("deadline"),
            py::arg("overrun_at") = std::numeric_limits<double>::infinity(),
            py::arg("lead_samples") = 0,
            py::arg("shift") = 0.0)
        .def("drained_at", &burst_source::drained_at);
}

} // namespace gr::osa
