/* Links only where ASan's runtime is installed. */
int main(void)
{
    return 0;
}
