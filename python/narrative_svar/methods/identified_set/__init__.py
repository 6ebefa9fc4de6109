"""All solutions at the least-squares estimate (Ludvigson, Ma and Ng)."""
