#include "content/settings.h"

struct content_settings content_settings;
