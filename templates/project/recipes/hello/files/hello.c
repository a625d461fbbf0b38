#include <stdio.h>

int main(void)
{
    puts("Hello from Bakebox");
    return 0;
}
