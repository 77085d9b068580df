function v = vec(T, dim)
%VEC Stack the columns of a matrix, as T(:) does.
%   Scripts for gKYPSDP use vec, which MATLAB lacks. As a method of double it
%   shadows neither Octave's own vec nor that of CVX or YALMIP for their types.
%   VEC(T, DIM) lays the entries along dimension DIM, as in Octave.

v = T(:);
if nargin > 1
    v = reshape(v, [ones(1, dim - 1), numel(v), 1]);
end
end
