#include <bwz.h>

unsigned BWZ_versionNumber(void)
{
    return BWZ_VERSION_NUMBER;
}

const char *BWZ_versionString(void)
{
    return BWZ_VERSION_STRING;
}
