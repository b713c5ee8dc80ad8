/* Starts XRay's flight recorder, which writes to buffers in memory. */
#include <cstdlib>
#include <xray/xray_interface.h>
#include <xray/xray_log_interface.h>

__attribute__((constructor, xray_never_instrument)) static void start()
{
    const char *options = "buffer_size=65536:buffer_max=64:func_duration_threshold_us=0";
    if (__xray_log_select_mode("xray-fdr") != XRAY_REGISTRATION_OK ||
        __xray_log_init_mode("xray-fdr", options) != XRAY_LOG_INITIALIZED ||
        __xray_patch() != SUCCESS)
        abort();
}
