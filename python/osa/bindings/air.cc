#include "air/air_source.h"
#include "bindings.h"

namespace gr::osa {

void bind_air(py::module& module) {
    sync_block_class<air_source>(module, "air_source")
        .def(py::init(&air_source::make))
        .def("push",
             [](air_source& self,
                int length,
                decltype(air_segment::busy) busy,
                decltype(air_segment::peers) peers,
                pmt::pmt_t burst,
                gr_complex gain,
                bool image_heard) {
                 self.push({length, std::move(busy), std::move(peers), burst, gain, image_heard});
             })
        .def("finish", &air_source::finish);
}

} // namespace gr::osa
