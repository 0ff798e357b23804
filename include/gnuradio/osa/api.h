#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_osa_EXPORTS
#define OSA_API __GR_ATTR_EXPORT
#else
#define OSA_API __GR_ATTR_IMPORT
#endif
