name: tailbinary
