/* A library of AMPL external functions in the manner of IDAES's steam tables. */
#include <math.h>
#include <string.h>

#include "funcadd.h"

/* heat(fluid, x, y) = k x^2 ln y, where k is 2 for "water" and 1 for any other fluid. */
static real heat(arglist *al) {
    real k = strcmp(al->sa[0], "water") ? 1 : 2, x = al->ra[0], y = al->ra[1];
    if (y <= 0) {
        al->Errmsg = "y must be positive";
        return 0;
    }
    if (al->derivs) {
        al->derivs[0] = 2 * k * x * log(y);
        al->derivs[1] = k * x * x / y;
        if (al->hes) {
            al->hes[0] = 2 * k * log(y);
            al->hes[1] = 2 * k * x / y;
            al->hes[2] = -k * x * x / (y * y);
        }
    }
    return k * x * x * log(y);
}

/* It has the name of IDAES's cube root, and another meaning. */
static real doubled(arglist *al) {
    if (al->derivs) {
        al->derivs[0] = 2;
        if (al->hes) al->hes[0] = 0;
    }
    return 2 * al->ra[0];
}

void funcadd(AmplExports *ae) {
    addfunc("heat", (rfunc)heat, FUNCADD_STRING_ARGS, 3, NULL);
    addfunc("cbrt", (rfunc)doubled, FUNCADD_REAL_VALUED, 1, NULL);
}
